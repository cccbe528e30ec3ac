function result = simulate(build, traffic0, wanted, values)
%SIMULATE Drives through the traffic with the compiled planner, tracker, plant and traffic model.
%   VALUES has road, vcruise, z0, runtime and the tracker's tuning. RESULT has a row for each step in t, z,
%   traffic, status, best, costs and paths (flat), and holds road and vcruise, so sfbuild.save_log can save it.
build = sfbuild.read_build(build);
if ~(isnumeric(values.runtime) && isscalar(values.runtime) && values.runtime > 0 && values.runtime <= 3600)
    error('sfbuild:value', 'runtime must be from 0 to 3600.');
end
planner = sfbuild.Controller(build);
tracker = sfbuild.Controller(build, 'tracker');
plant = sfbuild.Controller(build, 'plant');
others = sfbuild.Controller(build, 'traffic');
flat = @(matrix) reshape(matrix', 1, []);
result = struct('road', flat(values.road), 'vcruise', values.vcruise);
[z, traffic, dt] = deal(flat(values.z0), traffic0, build.ports.sample_time);
for k = 1:floor(values.runtime / dt + 1e-6) + 1
    t = (k - 1) * dt;
    plan = planner.step(t, z, traffic, values.road, values.vcruise);
    out = tracker.step(t, z, plan.traj, values.Q, values.R, values.Ucon, values.conpenalty, values.contolerance);
    refused = [planner.flags(plan.status), tracker.flags(out.status)];
    refused = refused(strncmp(refused, 'BAD_', 4));
    if k == 1 && ~isempty(refused)
        error('sfbuild:value', 'The blocks report %s; check road, vcruise, z0 and the tuning.', strjoin(refused, ', '));
    end
    row = {'t', t; 'z', z; 'traffic', traffic; 'status', plan.status; 'best', plan.best; 'costs', plan.costs; 'paths', plan.paths};
    for i = 1:size(row, 1)
        result.(row{i, 1})(k, :) = flat(row{i, 2});
    end
    moved = [others.step(traffic, z, wanted), plant.step(z, out.u0)];
    [traffic, z] = deal(flat(moved(1).next), moved(2).next);
end
fprintf('%s: %d steps, %d of them flagged; mean speed %.1f m/s.\n', ...
    build.name, numel(result.t), nnz(result.status), mean(result.z(:, 4)));
end
