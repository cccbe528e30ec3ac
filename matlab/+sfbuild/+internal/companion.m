function ports = companion(build, kind)
%COMPANION The ports of a unit that comes with the block, such as its 'plant'.
for i = 1:numel(build.companions)
    ports = build.companions(i);
    if strcmp(ports.name, [build.name, '_', char(kind)])
        return
    end
end
error('sfbuild:usage', 'The block %s comes with no %s.', build.name, kind);
end
