function ports = problem(build, A, B, Q, R, varargin)
%PROBLEM The block's ports for dx/dt = A x + B u + d, with the cost (x' Q x + u' R u) / 2 and bounds.
%   PORTS = SFBUILD.LQMPC.PROBLEM(BUILD, A, B, Q, R, NAME, VALUE, ...) has the fields H, A, B, r, G and g, as
%   the flat vectors that the block takes. The sizes and the sample time are the build's.
%
%   'method'   'trapezoidal' (default), 'zoh', or 'discrete' where the model gives the next state
%   'd'        the model's constant term
%   'QN'       weight of the last state, in place of Q and not scaled by the sample time
%   'xmin', 'xmax', 'umin', 'umax'   each finite bound takes one of the build's nc rows
%   'G', 'g'   further rows G [x; u] <= g
%
%   A number or a vector for a weight is its diagonal. To vary over the Npar + 1 stages, a matrix takes a
%   third dimension, and a vector becomes a column for each stage.
build = sfbuild.read_build(build);
sizes = build.settings;
[nx, nu, stages, dt] = deal(sizes.nx, sizes.nu, sizes.Npar + 1, sizes.dt);
given = sfbuild.internal.options(struct('method', 'trapezoidal', 'd', 0, 'QN', [], 'xmin', -Inf, 'xmax', Inf, ...
    'umin', -Inf, 'umax', Inf, 'G', [], 'g', []), varargin);
if ~any(strcmp(given.method, {'trapezoidal', 'zoh', 'discrete'}))
    error('sfbuild:value', 'method must be ''trapezoidal'', ''zoh'' or ''discrete''.');
end

H = zeros(nx + nu, nx + nu, stages);
H(1:nx, 1:nx, :) = weights('Q', Q, nx, stages);
H(nx + 1:end, nx + 1:end, :) = weights('R', R, nu, stages);
if ~strcmp(given.method, 'discrete')
    H = dt * H;
end
if strcmp(given.method, 'trapezoidal')
    H(:, :, [1, end]) = H(:, :, [1, end]) / 2;
end
if ~isempty(given.QN)
    H(1:nx, 1:nx, end) = weights('QN', given.QN, nx, 1);
end
model = [matrices('A', A, nx, nx, stages), matrices('B', B, nx, nu, stages), columns('d', given.d, nx, stages)];
[A, B, r] = dynamics(model, given.method, dt);
[G, g] = constraints(given, sizes);
flat = @(array) reshape(permute(array, [2, 1, 3]), 1, []);
ports = struct('H', flat(H), 'A', flat(A), 'B', flat(B), 'r', flat(r), 'G', flat(G), 'g', flat(g));
end

function [A, B, r] = dynamics(model, method, dt)
[nx, width, stages] = size(model);
identity = repmat(eye(nx, width - 1), 1, 1, stages - 1);
first = model(:, :, 1:end - 1);
if strcmp(method, 'trapezoidal')
    A = -identity - dt / 2 * first(:, 1:end - 1, :);
    B = identity - dt / 2 * model(:, 1:end - 1, 2:end);
    r = dt / 2 * (first(:, end, :) + model(:, end, 2:end));
    return
end
if strcmp(method, 'zoh')
    for k = 1:stages - 1
        first(:, :, k) = sfbuild.lqmpc.sampled(first(:, :, k), dt);
    end
end
[A, B, r] = deal(-first(:, 1:end - 1, :), identity, first(:, end, :));
end

function [G, g] = constraints(given, sizes)
[nz, stages] = deal(sizes.nx + sizes.nu, sizes.Npar + 1);
low = [columns('xmin', given.xmin, sizes.nx, stages); columns('umin', given.umin, sizes.nu, stages)];
high = [columns('xmax', given.xmax, sizes.nx, stages); columns('umax', given.umax, sizes.nu, stages)];
if any(low(:) > high(:) | low(:) == Inf | high(:) == -Inf)
    error('sfbuild:value', 'A lower bound is above its upper bound; swap them.');
end
g = reshape(permute([high, -low], [2, 1, 3]), 2 * nz, 1, stages);
G = repmat(kron(eye(nz), [1; -1]), 1, 1, stages);
used = any(isfinite(g), 3);
[G, g] = deal(G(used, :, :), g(used, :, :));
if ~isempty(given.G) || ~isempty(given.g)
    count = size(given.G, 1);
    G = [G; matrices('G', given.G, count, nz, stages)];
    g = [g; columns('g', given.g, count, stages)];
end
missing = sizes.nc - size(g, 1);
if missing < 0
    error('sfbuild:size', 'The constraints take %d rows; set nc to at least that.', size(g, 1));
end
G = cat(1, G, zeros(missing, nz, stages));
g = cat(1, g, Inf(missing, 1, stages));
end

function array = matrices(name, value, height, width, stages)
may_be_infinite = any(strcmp(name, {'g', 'xmin', 'xmax', 'umin', 'umax'}));
if ~(isnumeric(value) && isreal(value)) || any(isnan(value(:)) | (isinf(value(:)) & ~may_be_infinite))
    error('sfbuild:value', '%s must be an array of real, finite numbers.', name);
end
if size(value, 1) ~= height || size(value, 2) ~= width || ~any(numel(value) == height * width * [1, stages])
    error('sfbuild:size', '%s must be %d x %d for this build; check nx and nu.', name, height, width);
end
array = repmat(full(double(value)), 1, 1, stages / size(value, 3));
end

function array = columns(name, value, height, stages)
if isscalar(value)
    value = repmat(value, height, 1);
elseif isequal(size(value), [height, stages]) || (isvector(value) && numel(value) == height)
    value = reshape(value, height, 1, []);
end
array = matrices(name, value, height, 1, stages);
end

function array = weights(name, value, count, stages)
if isvector(value)
    value = diag(columns(name, value, count, 1));
end
array = matrices(name, value, count, count, stages);
array = (array + permute(array, [2, 1, 3])) / 2;
for k = 1:size(value, 3)
    if min(eig(array(:, :, k))) < -1e-12 * max(abs(array(:)))
        error('sfbuild:value', '%s has a negative eigenvalue; give positive semidefinite weights.', name);
    end
end
end
