function [H, A, B, r, G, g, F] = scenario(build, values)
%SCENARIO The block's ports, and the plant's F, for the model, weights and bounds in initmpc.m.
build = sfbuild.read_build(build);
ports = sfbuild.lqmpc.problem(build, values.Ac, values.Bc, values.Q, values.R, 'method', values.method, ...
    'd', values.dc, 'xmin', values.xmin, 'xmax', values.xmax, 'umin', values.umin, 'umax', values.umax);
[H, A, B, r, G, g] = deal(ports.H, ports.A, ports.B, ports.r, ports.G, ports.g);
model = [values.Ac, values.Bc, values.dc(:) + zeros(build.settings.nx, 1)];
if ~strcmp(values.method, 'discrete')
    model = sfbuild.lqmpc.sampled(model, build.settings.dt);
end
F = reshape(model', 1, []);
end
