function add_line(name, from, to, varargin)
diagram = loaded(name);
diagram.lines = [diagram.lines, {{from, to}}];
end
