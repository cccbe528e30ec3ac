function selftest(build)
%SELFTEST Runs a build's stored test vectors through its binaries, and raises an error if they differ.
build = sfbuild.read_build(build);
stored = load(fullfile(build.folder, 'sfbuild_selftest.mat'));
steps = size(stored.status, 1);
compare(build, stored, through_gateway(build, stored, steps), 'MEX gateway');
if sfbuild.internal.has_simulink()
    compare(build, stored, through_simulink(build, stored, steps), 'S-function');
else
    fprintf('%s: the S-function was not tested, as there is no Simulink.\n', build.name);
end
end

function rows = for_each_step(signal, steps)
rows = repmat(signal, steps / size(signal, 1), 1);
end

function got = through_gateway(build, stored, steps)
controller = sfbuild.Controller(build);
for k = 1:steps
    inputs = arrayfun(@(port) stored.(port.name)(min(k, end), :), build.ports.inputs, 'UniformOutput', false);
    out = controller.step(inputs{:});
    for name = fieldnames(out)'
        got.(name{1})(k, :) = reshape(out.(name{1})', 1, []);
    end
end
end

function got = through_simulink(build, stored, steps)
model = [build.name, '_selftest'];
dt = build.ports.sample_time;
sfbuild.internal.new_model(model, sprintf('%.17g', (steps - 0.5) * dt));
discard = onCleanup(@() close_system(model, 0)); %#ok<NASGU>
sfbuild.internal.add_unit(model, build.ports, [380, 40]);
workspace = get_param(model, 'ModelWorkspace');
times = ((0:steps - 1)' - 0.5) * dt; % half a sample early, so that rounding cannot pick the wrong row
times(1) = 0;
for p = 1:numel(build.ports.inputs)
    name = build.ports.inputs(p).name;
    assignin(workspace, ['stored_', name], [times, for_each_step(stored.(name), steps)]);
    source = sfbuild.internal.add_part(model, 'Sources/From Workspace', name, [200, 60 * p], ...
        'VariableName', ['stored_', name], 'Interpolate', 'off', 'OutputAfterFinalValue', 'Holding final value');
    add_line(model, source, sprintf('%s/%d', build.name, p), 'autorouting', 'on');
end
for p = 1:numel(build.ports.outputs)
    sfbuild.internal.add_log(model, sprintf('%s/%d', build.name, p), build.ports.outputs(p).name, [620, 60 * p], 'inf');
end
logged = sim(model, 'ReturnWorkspaceOutputs', 'on');
for port = build.ports.outputs'
    got.(port.name) = logged.(['log_', port.name]);
end
end

function compare(build, stored, got, what)
tolerance = 1e-6; % another compiler or CPU rounds differently
worst = 0;
for port = build.ports.outputs(~[build.ports.outputs.diagnostic])'
    expected = stored.(port.name);
    if ~isequal(size(got.(port.name)), size(expected))
        error('sfbuild:selftest', 'The %s gave %s in the wrong size.', what, port.name);
    end
    errors = abs(got.(port.name) - expected) ./ max(1, abs(expected));
    step = find(any(~(errors <= tolerance), 2), 1);
    if ~isempty(step)
        error('sfbuild:selftest', 'The %s differs from the stored %s at step %d, by %.3g.', ...
            what, port.name, step - 1, max(errors(step, :)));
    end
    worst = max(worst, max(errors(:)));
end
fprintf('%s: the %s passed %d steps (worst difference %.2g).\n', build.name, what, size(stored.status, 1), worst);
end
