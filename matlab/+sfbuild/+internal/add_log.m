function add_log(model, source, name, corner, kept)
%ADD_LOG Logs the last KEPT samples of a signal to the workspace, as log_<name>.
sink = sfbuild.internal.add_part(model, 'Sinks/To Workspace', ['log ', name], corner, ...
    'VariableName', ['log_', name], 'SaveFormat', 'Array', 'MaxDataPoints', kept);
add_line(model, source, sink, 'autorouting', 'on');
end
