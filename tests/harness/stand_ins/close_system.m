function close_system(name, ~)
remove(loaded(), name);
end
