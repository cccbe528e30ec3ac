function add_block(type, path, varargin)
diagram = loaded(path);
block = struct('type', type, 'name', path(numel(diagram.name) + 2:end), varargin{:});
assert(~any(cellfun(@(other) strcmp(other.name, block.name), diagram.blocks)), 'two blocks named %s', path);
assert(iscellstr(struct2cell(rmfield(block, 'Position'))));
diagram.blocks = [diagram.blocks, {block}];
end
