function packages = write_ros(settings)
%WRITE_ROS Generates the code anew, with the ROS 2 packages, in the build folder that this function is in.
%   PACKAGES = SFBUILD.TRACKER.WRITE_ROS(SETTINGS) returns the folder for colcon. What the struct SETTINGS
%   leaves out, or all without it, stays as it was built.
if nargin < 1
    settings = struct();
end
if ~isstruct(settings) || ~isscalar(settings)
    error('sfbuild:value', 'The settings must be one struct, with numbers or text and no cell array.');
end
folder = fileparts(fileparts(fileparts(mfilename('fullpath'))));
python = sfbuild.internal.find_python(folder);
if isempty(python)
    error('sfbuild:python', ['Writing the packages needs sfbuild. Install it and set the environment ', ...
        'variable SFBUILD_PYTHON to its Python.']);
end
text = '';
for field = fieldnames(settings)'
    text = sprintf('%s%s = %s\n', text, field{1}, sfbuild.internal.toml(settings.(field{1}), field{1}));
end
file = [tempname(), '.toml'];
sfbuild.internal.write_text(file, text);
discard = onCleanup(@() delete(file)); %#ok<NASGU>
[status, output] = sfbuild.internal.run_program({python, '-P', '-m', 'sfbuild.targets.ros2', folder, file});
if status ~= 0
    error('sfbuild:failed', '%s (exit code %d)', strtrim(output), status);
end
packages = fullfile(folder, 'ros2');
fprintf('%sThe ROS 2 packages are in %s. Build them with: colcon build\n', output, packages);
end
