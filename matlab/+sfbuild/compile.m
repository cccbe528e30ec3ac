function compile(build)
%COMPILE Compiles the MEX gateways and, where Simulink is present, the S-functions, unless they are current.
%   SFBUILD.COMPILE(BUILD) uses MATLAB's mex where a C compiler is configured, and else the zig cc that
%   came with sfbuild. Binaries from another CPU or release, or from older sources, are compiled again.
build = sfbuild.read_build(build);
addpath(build.folder);
names = strcat(unit_names(build), '_mex');
if sfbuild.internal.has_simulink() && ~sfbuild.internal.is_octave()
    names = [names, strcat(unit_names(build), '_sfun')];
end
stamp_file = fullfile(build.folder, ['compiled-', mexext, '.txt']);
stamp = describe(build, names);
binaries = cellfun(@(name) fullfile(build.folder, [name, '.', mexext]), names, 'UniformOutput', false);
present = cellfun(@(file) exist(file, 'file') > 0, [binaries, {stamp_file}]);
if all(present) && strcmp(char(sfbuild.internal.read_bytes(stamp_file)), stamp)
    return
end

sfbuild.internal.write_text(stamp_file, ''); % a compile that is cut short must not count
clear(names{:}); % a loaded binary would go on running the old code, and Windows locks it
sources = strcat(names, '.c');
if uses_mex(build.folder)
    fprintf('Compiling %s with mex.\n', build.name);
    compile_with_mex(build.folder, sources);
else
    fprintf('Compiling %s with zig cc. The first time can take minutes.\n', build.name);
    compile_with_zig(build.folder, sources);
end
sfbuild.internal.write_text(stamp_file, stamp);
rehash;
addpath(build.folder); % makes Octave see the new files at once
end

function names = unit_names(build)
names = {build.name};
for i = 1:numel(build.companions)
    names{end + 1} = build.companions(i).name; %#ok<AGROW>
end
end

function stamp = describe(build, names)
% All that the binaries depend on. The checksums notice edits to the C files.
stamp = sprintf('%s\n%s\n%s\n', build.record.id, version, processor());
for name = [unit_names(build), names]
    bytes = double(sfbuild.internal.read_bytes(fullfile(build.folder, [name{1}, '.c'])));
    weights = mod((1:numel(bytes)) * 7919, 65521) .^ 2;
    stamp = [stamp, sprintf('%s %.0f\n', name{1}, sum(mod(bytes .* weights, 2 ^ 31 - 1)))]; %#ok<AGROW>
end
end

function text = processor()
if ispc
    text = getenv('PROCESSOR_IDENTIFIER');
elseif ismac
    [~, text] = system('sysctl -n machdep.cpu.brand_string');
else
    text = regexp(char(sfbuild.internal.read_bytes('/proc/cpuinfo')), '(flags|Features)[^\n]*', 'match', 'once');
end
end

function answer = uses_mex(folder)
has_python = @() ~isempty(sfbuild.internal.find_python(folder));
if sfbuild.internal.is_octave()
    answer = ispc || ~has_python();
    return
end
answer = ~isempty(mex.getCompilerConfigurations('C', 'Selected'));
if ~answer && ~has_python()
    error('sfbuild:compiler', ['There is no C compiler. Run "mex -setup C", or install sfbuild and set ', ...
        'the environment variable SFBUILD_PYTHON to its Python.']);
end
end

function compile_with_mex(folder, sources)
% From inside the folder, so that its name need not survive the compiler's shell.
if ispc && strncmp(folder, '\\', 2)
    error('sfbuild:folder', 'mex cannot work in the network path %s; map it to a drive letter.', folder);
end
before = cd(folder);
restore = onCleanup(@() cd(before)); %#ok<NASGU>
for source = sources
    if sfbuild.internal.is_octave()
        mex(source{1});
    elseif ispc || ismac
        mex('-silent', '-O', source{1});
    else
        mex('-silent', '-O', 'CFLAGS=$CFLAGS -std=c99', source{1}); % older releases default to C89 here
    end
end
end

function compile_with_zig(folder, sources)
request = struct('arch', computer('arch'), 'root', matlabroot, 'extension', mexext);
if sfbuild.internal.is_octave()
    request.arch = 'octave';
    request.root = feval('__octave_config_info__', 'octincludedir');
end
request.sources = sources;
sfbuild.internal.ask_python(folder, 'compile', request);
end
