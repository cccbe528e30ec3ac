function write_text(file, text)
%WRITE_TEXT Writes a file in UTF-8.
[handle, reason] = fopen(file, 'w');
if handle < 0
    error('sfbuild:file', '%s cannot be written: %s', file, reason);
end
if ~isempty(text)
    fwrite(handle, unicode2native(text, 'UTF-8'));
end
fclose(handle);
end
