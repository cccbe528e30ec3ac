function animate(result, speedup)
%ANIMATE Plays a run in the current figure, with the predicted horizon ahead of the vehicle.
%   SFBUILD.TRACKER.ANIMATE(RESULT, SPEEDUP) plays it SPEEDUP times faster than life; the default is 1.
if nargin < 2
    speedup = 1;
end
validateattributes(speedup, {'double'}, {'scalar', 'finite', 'positive'}, 'animate', 'speedup');
clf;
sfbuild.tracker.draw_track(result.traj);
trail = plot(NaN, NaN, 'Color', [0.04, 0.38, 0.64], 'LineWidth', 1.5);
horizon = plot(NaN, NaN, '.-', 'Color', [0.9, 0.5, 0.13], 'Tag', 'horizon');
vehicle = plot(NaN, NaN, 'k', 'LineWidth', 2);
n = size(result.z, 2);
arrow = [-1 + 0.8i, 2, -1 - 0.8i, -1 + 0.8i];
started = tic;
k = 0;
while k < numel(result.t) && ishghandle(trail)
    % Frames are dropped where drawing is slower than the run.
    k = max(k + 1, find(result.t <= speedup * toc(started), 1, 'last'));
    pause(max(0, result.t(k) / speedup - toc(started)));
    outline = complex(result.z(k, 1), result.z(k, 2)) + arrow * exp(1i * result.z(k, 3));
    set(trail, 'XData', result.z(1:k, 1), 'YData', result.z(1:k, 2));
    set(horizon, 'XData', result.Z(k, 1:n:end), 'YData', result.Z(k, 2:n:end));
    set(vehicle, 'XData', real(outline), 'YData', imag(outline));
    title(sprintf('t = %.1f s, v = %.1f m/s', result.t(k), result.z(k, 4)));
    drawnow;
end
end
