function python = find_python(folder)
%FIND_PYTHON A Python that has sfbuild, or ''.
%   It is the one in the environment variable SFBUILD_PYTHON if that is set; else the one that made the
%   build, or one on the PATH.
candidates = {'python3', 'python', 'py'};
recorded = fullfile(folder, '.sfbuild', 'python');
if ~isempty(getenv('SFBUILD_PYTHON'))
    candidates = {getenv('SFBUILD_PYTHON')};
elseif exist(recorded, 'file') == 2
    candidates = [{native2unicode(sfbuild.internal.read_bytes(recorded), 'UTF-8')}, candidates];
end
for candidate = candidates
    python = candidate{1};
    if sfbuild.internal.run_program({python, '-P', '-m', 'sfbuild', '--version'}) == 0
        return
    end
end
python = '';
end
