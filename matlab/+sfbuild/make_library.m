function library = make_library(build)
%MAKE_LIBRARY Makes NAME_lib.slx, with the masked block and its companions, for the Library Browser.
%   The library is generated: it is made anew each time.
build = sfbuild.read_build(build);
sfbuild.compile(build); % without its binary, an S-Function block has one input and one output
library = [build.name, '_lib'];
file = fullfile(build.folder, [library, '.slx']);
if bdIsLoaded(library)
    close_system(library, 0);
end
quiet = warning('off', 'Simulink:Engine:MdlFileShadowing');
restore = onCleanup(@() warning(quiet)); %#ok<NASGU>
new_system(library, 'Library');
units = [build.ports; build.companions];
for i = 1:numel(units)
    sfbuild.internal.add_unit(library, units(i), [60 + 260 * (i - 1), 40]);
end
set_param(library, 'EnableLBRepository', 'on');
save_system(library, file);
close_system(library, 0);
end
