function show(build, draw)
%SHOW Calls DRAW in the build's figure. Without a display, the figure is saved in the build folder.
%   A figure that cannot be made is only a warning: the results do not depend on it.
on_screen = sfbuild.internal.has_display();
try
    if sfbuild.internal.is_octave() && ~on_screen
        if ~any(strcmp(available_graphics_toolkits(), 'gnuplot'))
            fprintf('No figure: without a display, Octave needs gnuplot.\n');
            return
        end
        warning('off', 'Octave:gnuplot-graphics');
        graphics_toolkit('gnuplot');
    end
    name = ['sfbuild: ', build.name];
    delete(findall(0, 'Type', 'figure', 'Name', name));
    visibility = {'off', 'on'};
    window = figure('Name', name, 'Visible', visibility{1 + on_screen}, 'Position', [100, 100, 1100, 600]);
    draw();
    if ~on_screen
        save_picture(window, fullfile(build.folder, [build.name, '_result.png']));
    end
catch problem
    warning('sfbuild:figure', 'No figure: %s', problem.message);
end
end

function save_picture(window, file)
% By way of a plain name, since Octave hands the name to a shell.
scratch = [tempname(), '.png'];
set(window, 'PaperPositionMode', 'auto');
print(window, scratch, '-dpng', '-r100');
close(window);
sfbuild.internal.write_bytes(file, sfbuild.internal.read_bytes(scratch));
delete(scratch);
fprintf('Saved %s\n', file);
end
