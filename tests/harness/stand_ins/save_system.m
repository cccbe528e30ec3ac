function save_system(name, file)
diagram = loaded(name);
masks = cellfun(@(mask) struct('block', mask.block, 'Display', mask.Display, 'Description', mask.Description, ...
    'Help', mask.Help), diagram.masks, 'UniformOutput', false);
sfbuild.internal.write_text(file, jsonencode(struct('kind', diagram.kind, 'parameters', diagram.parameters, ...
    'blocks', {diagram.blocks}, 'lines', {diagram.lines}, 'masks', {masks})));
end
