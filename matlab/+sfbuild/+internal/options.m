function values = options(values, pairs)
%OPTIONS The struct VALUES, with the name-value PAIRS in place of its defaults.
for i = 1:2:numel(pairs)
    if i == numel(pairs) || ~(ischar(pairs{i}) || isstring(pairs{i})) || ~isfield(values, char(pairs{i}))
        error('sfbuild:usage', 'Give options as a name and a value; the names are %s.', strjoin(fieldnames(values)', ', '));
    end
    values.(char(pairs{i})) = pairs{i + 1};
end
end
