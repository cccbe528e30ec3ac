function workspace = get_param(name, parameter)
assert(strcmp(parameter, 'ModelWorkspace'));
workspace = loaded(name);
end
