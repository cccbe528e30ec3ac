function model = make_demo(build)
%MAKE_DEMO Makes a Simulink model of the block in closed loop with its plant, with scopes and logging.
%   The model reads the variables that initmpc defines, so it follows later edits to that script. It is
%   then the user's: an existing one is never replaced. A delayed input takes other wiring, and so
%   another model.
build = sfbuild.read_build(build);
loop = build.demo.loop;
delayed = build.settings.(loop.delay) ~= 0;
endings = {'_demo', '_delayed_demo'};
model = [build.name, endings{1 + delayed}];
file = fullfile(build.folder, [model, '.slx']);
if exist(file, 'file') || bdIsLoaded(model)
    return
end
sfbuild.compile(build);
sfbuild.internal.new_model(model, 'Tstop');
plant = sfbuild.internal.companion(build, 'plant');
sfbuild.internal.add_unit(model, build.ports, [380, 40]);
sfbuild.internal.add_unit(model, plant, [900, 40]);
add = @(varargin) sfbuild.internal.add_part(model, varargin{:});
wire = @(from, to) add_line(model, from, to, 'autorouting', 'on');

% The plant has no memory of its own: this delay holds the vehicle's state.
state = add('Discrete/Unit Delay', 'state', [1120, 60], 'InitialCondition', loop.start, 'SampleTime', 'dt');
wire([plant.name, '/1'], state);
wire(state, [plant.name, '/1']);
wire(state, add('Sinks/Scope', 'state scope', [1260, 60]));

for p = 1:numel(build.ports.inputs)
    name = build.ports.inputs(p).name;
    kept = 'inf';
    if strcmp(name, loop.clock)
        source = add('Sources/Digital Clock', name, [200, 60 * p], 'SampleTime', 'dt');
    elseif strcmp(name, loop.state)
        source = state;
    else
        source = add('Sources/Constant', name, [200, 60 * p], 'Value', name);
        kept = '1';
    end
    wire(source, sprintf('%s/%d', build.name, p));
    sfbuild.internal.add_log(model, source, name, [20, 60 * p], kept);
end

for p = 1:numel(build.ports.outputs)
    name = build.ports.outputs(p).name;
    source = sprintf('%s/%d', build.name, p);
    sfbuild.internal.add_log(model, source, name, [620, 60 * p], 'inf');
    if any(strcmp(name, {loop.command, 'status'}))
        wire(source, add('Sinks/Scope', [name, ' scope'], [760, 60 * p + 120]));
    end
    if strcmp(name, loop.command)
        command = source;
    end
end
if delayed
    late = add('Discrete/Unit Delay', 'computing delay', [760, 100], 'InitialCondition', '0', 'SampleTime', 'dt');
    wire(command, late);
    command = late;
end
wire(command, [plant.name, '/2']);
save_system(model, file);
end
