function answer = bdIsLoaded(name)
answer = isKey(loaded(), name);
end
