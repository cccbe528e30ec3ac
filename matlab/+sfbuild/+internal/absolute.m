function path = absolute(path, base)
%ABSOLUTE PATH, taken from the folder BASE unless it is absolute already.
if isempty(regexp(path, '^([/\\]|[A-Za-z]:)', 'once'))
    path = fullfile(base, path);
end
end
