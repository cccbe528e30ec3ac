function open_simulink(build)
%OPEN_SIMULINK Where Simulink is present, makes the library and the demo model, and opens the demo.
if ~sfbuild.internal.has_simulink()
    return
end
sfbuild.make_library(build);
model = sfbuild.make_demo(build);
if sfbuild.internal.has_display()
    open_system(model);
end
fprintf('Simulink: the demo is %s, and the block is in the Library Browser (refresh it with F5).\n', model);
end
