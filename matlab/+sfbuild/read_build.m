function build = read_build(folder)
%READ_BUILD What a build folder holds: its manifest, with the fields folder, name and record added.
%   BUILD = SFBUILD.READ_BUILD(FOLDER). Without FOLDER, it is the one that this package is in.
%   A BUILD in place of FOLDER is returned as it is.
if nargin < 1
    folder = fileparts(fileparts(mfilename('fullpath')));
end
if isstruct(folder)
    build = folder;
    return
end
folder = sfbuild.internal.absolute(char(folder), pwd);
if exist(fullfile(folder, 'simulink.json'), 'file') ~= 2
    error('sfbuild:folder', '%s is not a build for MATLAB; make one with: sfbuild build -o DIR', folder);
end
build = jsondecode(char(sfbuild.internal.read_bytes(fullfile(folder, 'manifest.json'))));
build.record = jsondecode(char(sfbuild.internal.read_bytes(fullfile(folder, 'simulink.json'))));
build.folder = folder;
build.name = build.ports.name;
end
