function bytes = read_bytes(file)
%READ_BYTES A file's content, as a row.
[handle, reason] = fopen(file, 'r');
if handle < 0
    error('sfbuild:file', '%s cannot be read: %s', file, reason);
end
bytes = reshape(fread(handle, Inf, '*uint8'), 1, []);
fclose(handle);
end
