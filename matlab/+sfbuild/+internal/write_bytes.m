function write_bytes(file, bytes)
%WRITE_BYTES Writes a file, or says why it cannot.
[handle, reason] = fopen(file, 'w');
if handle < 0
    error('sfbuild:file', '%s cannot be written: %s', file, reason);
end
fwrite(handle, bytes);
fclose(handle);
end
