function [delta, beta] = steering(build, curvature)
%STEERING The steering and sideslip angles at which the model's reference point follows a curvature.
beta = asin(min(max(build.model.rear * curvature, -0.95), 0.95));
delta = atan(build.model.wheelbase * curvature ./ cos(beta));
end
