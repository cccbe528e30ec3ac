function [status, output] = run_program(words)
%RUN_PROGRAM Runs a program with arguments, each quoted for the shell.
if ispc
    % cmd expands %NAME% even in quotes. Outside them, a caret breaks up the name and then disappears.
    command = strjoin(strcat('"', strrep(words, '%', '"^%"'), '"'), ' ');
else
    % MATLAB puts its own, older libraries first on this path, and other programs fail on them.
    libraries = strsplit(getenv('LD_LIBRARY_PATH'), ':');
    if ~sfbuild.internal.is_octave()
        libraries = libraries(~strncmp(libraries, matlabroot, numel(matlabroot)));
    end
    words = [{'env', ['LD_LIBRARY_PATH=', strjoin(libraries, ':')]}, words];
    quoted = cellfun(@(word) ['''', strrep(word, '''', '''\'''''), ''''], words, 'UniformOutput', false);
    command = strjoin(quoted, ' ');
end
if sfbuild.internal.is_octave()
    command = [command, ' 2>&1']; % MATLAB does this by itself, and its shell may be one without this syntax
end
[status, output] = system(command);
end
