function [traffic0, wanted] = scenario(build, values)
%SCENARIO The traffic at the start, flat, and the speed that each car wants, from the rows of VALUES.others.
%   A row is x, y and speed; and length and width, if they are not the paper's 4 m and 1.4 m.
build = sfbuild.read_build(build);
others = values.others;
count = size(others, 1);
if ~(isnumeric(others) && isreal(others) && all(isfinite(others(:))) && (count == 0 || any(size(others, 2) == [3, 5])))
    error('sfbuild:value', 'others must have a row of x, y and speed for each car, all finite.');
end
if count > build.settings.cars
    error('sfbuild:size', 'others has %d rows; set cars to at least that.', count);
end
if size(others, 2) == 3
    others = [others, repmat([4, 1.4], count, 1)];
end
rows = zeros(build.settings.cars, 6);
rows(1:count, [1, 2, 3, 5, 6]) = reshape(others, count, 5);
traffic0 = reshape(rows', 1, []);
wanted = rows(:, 3)';
end
