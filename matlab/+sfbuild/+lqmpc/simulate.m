function result = simulate(build, H, A, B, r, G, g, F, values)
%SIMULATE Runs the compiled block on the linear plant F, for VALUES.steps samples from VALUES.x0.
%   RESULT has a row for each step in t, p, u, status and cost. It also holds the other inputs, so
%   sfbuild.save_log can save it for `sfbuild replay`.
build = sfbuild.read_build(build);
if ~(isnumeric(values.x0) && numel(values.x0) == build.settings.nx)
    error('sfbuild:size', 'x0 must be %d number(s), one for each state.', build.settings.nx);
end
if ~(isnumeric(values.steps) && isscalar(values.steps) && values.steps >= 1 && values.steps <= 1e6)
    error('sfbuild:value', 'steps must be from 1 to 1000000.');
end
controller = sfbuild.Controller(build);
plant = sfbuild.Controller(build, 'plant');
result = struct('H', H, 'A', A, 'B', B, 'r', r, 'G', G, 'g', g);
x = double(reshape(values.x0, 1, []));
for k = 1:values.steps
    out = controller.step(x, H, A, B, r, G, g);
    result.t(k, 1) = (k - 1) * build.ports.sample_time;
    result.p(k, :) = x;
    result.u(k, :) = out.u0;
    result.status(k, 1) = out.status;
    result.cost(k, 1) = out.cost;
    moved = plant.step(x, out.u0, F);
    x = moved.next;
end
fprintf('%s: %d steps, %d of them flagged.\n', build.name, numel(result.t), nnz(result.status));
end
