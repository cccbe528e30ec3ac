function text = toml(value, name)
%TOML A value as TOML. NAME is for the error message.
if isa(value, 'string') && isscalar(value)
    value = char(value);
end
if ischar(value) && size(value, 1) <= 1 && ~any(double(value) < 32)
    text = ['"', strrep(strrep(value, '\', '\\'), '"', '\"'), '"'];
elseif isstruct(value) && isscalar(value)
    entries = cellfun(@(field) [field, ' = ', sfbuild.internal.toml(value.(field), name)], ...
        reshape(fieldnames(value), 1, []), 'UniformOutput', false);
    text = ['{', strjoin(entries, ', '), '}'];
elseif iscell(value)
    text = ['[', strjoin(cellfun(@(entry) sfbuild.internal.toml(entry, name), value, 'UniformOutput', false), ', '), ']'];
elseif ~(isnumeric(value) || islogical(value)) || ~isreal(value)
    error('sfbuild:value', '%s cannot be this %s; give real numbers or one line of text.', name, class(value));
elseif ~isscalar(value)
    text = sfbuild.internal.toml(num2cell(reshape(value, 1, [])), name);
elseif isinf(value)
    text = sprintf('%.17g', sign(value) * 1e30); % as the manifest stores an open limit
else
    text = lower(sprintf('%.17g', double(value)));
end
end
