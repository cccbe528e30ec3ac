function port = add_part(model, type, name, corner, varargin)
%ADD_PART Adds one of Simulink's own blocks. Returns the name of its first port, for add_line.
add_block(['simulink/', type], [model, '/', name], 'Position', [corner, corner + [90, 30]], varargin{:});
port = [name, '/1'];
end
