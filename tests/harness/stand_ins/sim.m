function logged = sim(name, varargin)
% Runs a recorded diagram at the base workspace's dt. An S-Function block is played by the MEX gateway of the same block.
diagram = loaded(name);
wires = containers.Map(cellfun(@(line) line{2}, diagram.lines, 'UniformOutput', false), ...
    cellfun(@(line) line{1}, diagram.lines, 'UniformOutput', false));
memory = containers.Map();
logged = struct();
dt = evalin('base', 'dt');
for step = 0:floor(evalin('base', diagram.parameters.StopTime) / dt + 1e-9)
    signals = containers.Map();
    for block = diagram.blocks
        compute(block{1}.name, diagram, wires, signals, memory, dt * step);
    end
    for block = diagram.blocks
        b = block{1};
        if endsWith(b.type, 'Unit Delay')
            memory(b.name) = signals(wires([b.name, '/1']));
        elseif endsWith(b.type, 'To Workspace')
            logged.(b.VariableName)(min(step + 1, str2double(b.MaxDataPoints)), :) = signals(wires([b.name, '/1']));
        end
    end
end
end

function compute(name, diagram, wires, signals, memory, t)
block = diagram.blocks{cellfun(@(b) strcmp(b.name, name), diagram.blocks)};
port = [name, '/1'];
if isKey(signals, port)
    return
end
switch regexprep(block.type, '.*/', '')
    case 'Constant'
        signals(port) = evalin('base', block.Value)(:)';
    case 'Digital Clock'
        signals(port) = t;
    case 'From Workspace'
        table = diagram.variables.(block.VariableName);
        signals(port) = table(find(table(:, 1) <= t, 1, 'last'), 2:end);
    case 'Unit Delay'
        if ~isKey(memory, name)
            memory(name) = evalin('base', block.InitialCondition)(:)';
        end
        signals(port) = memory(name);
    case 'S-Function'
        gateway = strrep(block.FunctionName, '_sfun', '_mex');
        if ~isKey(memory, name)
            memory(name) = feval(gateway, 'reset');
        end
        inputs = {};
        while isKey(wires, sprintf('%s/%d', name, numel(inputs) + 1))
            source = wires(sprintf('%s/%d', name, numel(inputs) + 1));
            compute(strtok(source, '/'), diagram, wires, signals, memory, t);
            inputs{end + 1} = signals(source);
        end
        [state, out] = feval(gateway, 'step', memory(name), inputs{:});
        memory(name) = state;
        values = struct2cell(out);
        for p = 1:numel(values)
            signals(sprintf('%s/%d', name, p)) = reshape(values{p}', 1, []);
        end
end
end
