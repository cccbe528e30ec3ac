function set_param(name, varargin)
diagram = loaded(name);
assert(strcmp(name, diagram.name) && iscellstr(varargin));
for i = 1:2:numel(varargin)
    diagram.parameters.(varargin{i}) = varargin{i + 1};
end
end
