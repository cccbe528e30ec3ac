function result = loaded(name)
% The open diagram that a name or a block's path is in; without a name, the map of all.
persistent diagrams
mlock();
if isnumeric(diagrams)
    diagrams = containers.Map();
end
result = diagrams;
if nargin > 0
    result = diagrams(strtok(name, '/'));
end
end
