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
if isempty(sfbuild.internal.find_python(folder))
    error('sfbuild:python', ['Writing the packages needs sfbuild. Install it and set the environment ', ...
        'variable SFBUILD_PYTHON to its Python.']);
end
sfbuild.internal.ask_python(folder, 'write_ros', settings);
packages = fullfile(folder, 'ros2');
fprintf('The ROS 2 packages are in %s. Build them with: colcon build\n', packages);
end
