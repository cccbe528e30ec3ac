function model = make_demo(build)
%MAKE_DEMO Makes a Simulink model of the block in closed loop with its companions, with scopes and logging.
%   The model reads the variables that initmpc defines, so it follows later edits to that script. It is
%   then the user's: an existing one is never replaced. A delayed input takes other wiring, and so
%   another model.
build = sfbuild.read_build(build);
wires = build.demo.wires;
model = [build.name, '_demo'];
for w = find(~cellfun(@isempty, {wires.only_if}))
    if build.settings.(wires(w).only_if)
        model = [build.name, '_delayed_demo'];
    else
        wires(w).start = '';
    end
end
file = fullfile(build.folder, [model, '.slx']);
if exist(file, 'file') || bdIsLoaded(model)
    return
end
sfbuild.compile(build);
sfbuild.internal.new_model(model, 'Tstop');

% Each unit has a column. The ports go by their names, with a companion's kind in front.
units = [build.ports; build.companions];
prefixes = [{''}, arrayfun(@(unit) [unit.name(numel(build.name) + 2:end), '.'], units(2:end)', 'UniformOutput', false)];
signals = containers.Map();
for i = 1:numel(units)
    sfbuild.internal.add_unit(model, units(i), [900 * i - 520, 40]);
    add_outputs(model, units(i), prefixes{i}, 900 * (i - 1), signals);
end
for i = 1:numel(units)
    add_inputs(model, units(i), prefixes{i}, 900 * (i - 1), signals, wires);
end
save_system(model, file);
end

function add_outputs(model, unit, prefix, left, signals)
for p = 1:numel(unit.outputs)
    port = unit.outputs(p);
    name = strrep([prefix, port.name], '.', '_');
    source = sprintf('%s/%d', unit.name, p);
    signals([prefix, port.name]) = source;
    sfbuild.internal.add_log(model, source, name, [left + 620, 60 * p], 'inf');
    if ~isempty(port.labels) || strcmp(port.name, 'status')
        scope = sfbuild.internal.add_part(model, 'Sinks/Scope', [name, ' scope'], [left + 760, 60 * p]);
        add_line(model, source, scope, 'autorouting', 'on');
    end
end
end

function add_inputs(model, unit, prefix, left, signals, wires)
for p = 1:numel(unit.inputs)
    name = unit.inputs(p).name;
    wire = wires(strcmp({wires.sink}, [prefix, name]));
    source = source_for(model, name, wire, [left + 200, 60 * p], signals);
    add_line(model, source, sprintf('%s/%d', unit.name, p), 'autorouting', 'on');
    if isempty(prefix)
        kept = {'1', 'inf'}; % of a constant, one sample is enough
        sfbuild.internal.add_log(model, source, name, [20, 60 * p], kept{1 + (~isempty(wire) || strcmp(name, 't'))});
    end
end
end

function source = source_for(model, name, wire, corner, signals)
% Inputs that take the same signal share its block.
if isempty(wire)
    key = ['variable ', name];
elseif isempty(wire.start)
    key = wire.source;
else
    key = ['last ', strrep(wire.source, '.', ' ')];
end
if ~isKey(signals, key)
    add = @(type, title, varargin) sfbuild.internal.add_part(model, type, title, corner, varargin{:});
    if ~isempty(wire)
        signals(key) = add('Discrete/Unit Delay', key, 'InitialCondition', wire.start, 'SampleTime', 'dt');
        add_line(model, signals(wire.source), signals(key), 'autorouting', 'on');
    elseif strcmp(name, 't')
        signals(key) = add('Sources/Digital Clock', name, 'SampleTime', 'dt');
    else
        signals(key) = add('Sources/Constant', name, 'Value', name);
    end
end
source = signals(key);
end
