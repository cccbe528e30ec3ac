function write_text(file, text)
%WRITE_TEXT Writes a file in UTF-8.
bytes = uint8([]);
if ~isempty(text)
    bytes = unicode2native(text, 'UTF-8');
end
sfbuild.internal.write_bytes(file, bytes);
end
