function draw(result)
%DRAW Draws a run into the current figure: each state and each input over time.
series = [result.p, result.u];
count = size(series, 2);
states = size(result.p, 2);
across = ceil(sqrt(count));
for i = 1:count
    subplot(ceil(count / across), across, i);
    if i <= states
        plot(result.t, series(:, i), 'Color', [0.04, 0.38, 0.64], 'LineWidth', 1.5);
        title(sprintf('x%d', i));
    else
        stairs(result.t, series(:, i), 'Color', [0.9, 0.49, 0.13], 'LineWidth', 1.5);
        title(sprintf('u%d', i - states));
    end
    xlabel('time [s]');
    grid('on');
end
end
