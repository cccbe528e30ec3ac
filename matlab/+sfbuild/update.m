function build = update(folder, values)
%UPDATE Brings the generated code and its binaries up to date with the settings in a struct.
%   BUILD = SFBUILD.UPDATE(FOLDER, VALUES). Python is needed only if something has changed.
build = sfbuild.read_build(folder);
if ~isscalar(values)
    error('sfbuild:value', 'A setting is a cell array; give numbers or text.');
end
changed = first_change(build, values);
if ~isempty(changed)
    if isempty(sfbuild.internal.find_python(build.folder))
        error('sfbuild:python', ['%s has changed, and generating the code anew needs sfbuild. Install it and set ', ...
            'the environment variable SFBUILD_PYTHON to its Python, or undo the change.'], changed);
    end
    fprintf('%s has changed: generating the code.\n', changed);
    sfbuild.internal.ask_python(build.folder, 'update', values);
    build = sfbuild.read_build(folder);
end
sfbuild.compile(build);
end

function name = first_change(build, values)
for field = fieldnames(values)'
    name = field{1};
    text = sfbuild.internal.toml(values.(name), name);
    if strcmp(name, 'model')
        same = text(1) == '"' && is_same_model(build, char(values.model));
    else
        same = isfield(build.record.settings, name) && strcmp(text, build.record.settings.(name));
    end
    if ~same
        return
    end
end
name = '';
end

function same = is_same_model(build, model)
file = sfbuild.internal.absolute(model, build.folder);
if exist(file, 'file') == 2
    bytes = sfbuild.internal.read_bytes(file);
    same = strcmp(sprintf('%02x', bytes(bytes ~= 13)), build.record.model);
else
    same = strcmp([model, '.txt'], build.model.file); % a shipped model, by its name
end
end
