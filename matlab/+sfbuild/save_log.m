function save_log(file, run, build)
%SAVE_LOG Saves a run as a .mat file for `sfbuild replay`.
%   SFBUILD.SAVE_LOG(FILE, RUN). RUN is the `result` of initmpc, or what sim() returns for a model that logs
%   each port to the workspace as log_<port>, as the demo does.
if nargin < 3
    build = sfbuild.read_build();
end
build = sfbuild.read_build(build);
if isstruct(run)
    present = fieldnames(run);
else
    present = who(run);
end
ports = [build.ports.inputs; build.ports.outputs];
signals = struct();
for p = 1:numel(ports)
    names = {ports(p).name, ['log_', ports(p).name]};
    if strcmp(ports(p).name, 'u0')
        names{end + 1} = 'u'; %#ok<AGROW>
    end
    found = names(ismember(names, present));
    if ~isempty(found)
        signals.(ports(p).name) = run.(found{1});
    elseif p <= numel(build.ports.inputs)
        error('sfbuild:log', 'The run lacks the input %s; log it as log_%s.', ports(p).name, ports(p).name);
    end
end
save(char(file), '-struct', 'signals', '-v7');
end
