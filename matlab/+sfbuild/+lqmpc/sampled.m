function model = sampled(model, dt)
%SAMPLED [A, B, d] of a continuous model, as [A, B, d] of the one that holds its input over DT.
[nx, width] = size(model);
flow = expm([model; zeros(width - nx, width)] * dt);
model = flow(1:nx, :);
end
