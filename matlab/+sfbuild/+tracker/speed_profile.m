function [v, a] = speed_profile(lengths, squared, Ucon, reverse, closed)
%SPEED_PROFILE Each segment's speed and acceleration, on 70 % of the acceleration bounds in UCON.
%   SQUARED is the square of the highest speed at each node. An open path starts and ends at rest.
bounds = 0.7 * abs([Ucon(numel(Ucon) / 4 + 1), Ucon(1)]);
accelerate = bounds(1 + reverse);
brake = bounds(2 - reverse);
count = numel(lengths);
if closed % the middle one of three laps knows what comes before and after it
    squared = [repmat(squared(1:count), 3, 1); squared(1)];
    distance = [0; cumsum(repmat(lengths, 3, 1))];
else
    squared([1, end]) = 0;
    distance = [0; cumsum(lengths)];
end
squared = cummin(squared - 2 * accelerate * distance) + 2 * accelerate * distance;
squared = flipud(cummin(flipud(squared + 2 * brake * distance))) - 2 * brake * distance;
squared = max(squared(closed * count + (1:count + 1)), 0);
v = sqrt((squared(1:end - 1) + squared(2:end)) / 2);
a = diff(squared) ./ (2 * lengths);
end
