function result = simulate(build, traj, z0, values)
%SIMULATE Drives one lap, or a path to its end, with the compiled controller and plant.
%   RESULT = SFBUILD.TRACKER.SIMULATE(BUILD, TRAJ, Z0, VALUES). VALUES is a struct with any of Q, R, Ucon,
%   conpenalty and contolerance. RESULT has a row for each step in t, z (as given to the block), u, drivemode,
%   status, cost, lateral (the error), Z and Ref (flat, stage after stage). It also holds the other inputs,
%   so sfbuild.save_log can save it for `sfbuild replay`.
build = sfbuild.read_build(build);
if nargin < 4
    values = struct();
end
tuning = sfbuild.tracker.tuning(build, values);
ports = struct2cell(tuning);
controller = sfbuild.Controller(build);
plant = sfbuild.Controller(build, 'plant');
out = controller.step(0, z0, traj, ports{:}); % a trial, so that bad input is named before any work
if any(strcmp(controller.flags(out.status), 'BAD_REFERENCE'))
    error('sfbuild:value', 'The block refuses traj; check its header, speeds and modes, and that it is finite.');
end
controller.reset();

course = sfbuild.tracker.unpack(traj);
dt = build.ports.sample_time;
allowed = 3 * course.duration + course.pauses * (build.settings.stilltime + 10) + 30;
rows = cell(0, 1);
z = reshape(z0, 1, []);
pending = 0 * out.u0;
place = struct('distance', 0, 'gear', course.mode(1), 'position', complex(z(1), z(2)));
standing = 0;
finished = false;
while ~finished && numel(rows) * dt <= allowed && all(abs(z) < 1e9)
    t = numel(rows) * dt;
    out = controller.step(t, z, traj, ports{:});
    place = locate(course, place, complex(z(1), z(2)), out.drivemode);
    rows{end + 1} = {t, z, out.u0, out.drivemode, out.status, out.cost, place.lateral, flat(out.Z), flat(out.Ref)}; %#ok<AGROW>
    at_end = out.drivemode == 0 && place.distance > course.distance(end) - 10 * build.settings.vstill;
    standing = at_end * (standing + dt);
    finished = (course.closed && place.distance >= course.distance(end)) || (~course.closed && standing >= 1);
    % Under onestepped the controller counts on its input being applied one sample late.
    applied = {out.u0, pending};
    moved = plant.step(z, applied{1 + build.settings.onestepped});
    pending = out.u0;
    z = moved.next;
end

result = tuning;
rows = vertcat(rows{:});
names = {'t', 'z', 'u', 'drivemode', 'status', 'cost', 'lateral', 'Z', 'Ref'};
for i = 1:numel(names)
    result.(names{i}) = vertcat(rows{:, i});
end
result.traj = reshape(traj, 1, []);
result.finished = finished;
fprintf('%s: %d steps, %d of them flagged; worst lateral error %.3f m.\n', ...
    build.name, numel(result.t), nnz(result.status), max(abs(result.lateral)));
if ~finished
    warning('sfbuild:unfinished', 'The vehicle did not get to the end; see result.status.');
end
end

function row = flat(matrix)
row = reshape(matrix', 1, []);
end

function place = locate(course, place, position, drivemode)
% The nearest point around the last one, on a segment of the gear last driven in.
if drivemode ~= 0
    place.gear = drivemode;
end
total = course.distance(end);
starts = course.distance(1:end - 1);
if course.closed
    starts = starts + total * round((place.distance - starts) / total);
end
reach = 1 + 3 * abs(position - place.position);
near = find(starts <= place.distance + reach & starts + course.length >= place.distance - reach);
local = (position - course.start(near)) ./ course.direction(near);
along = min(max(real(local), 0), course.length(near));
[~, best] = min(abs(local - along) + 1e6 * (course.mode(near) ~= place.gear));
place.distance = starts(near(best)) + along(best);
place.lateral = imag(local(best));
place.position = position;
end
