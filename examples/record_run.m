% Checks the build in out/ on this machine, drives its scenario, and saves the run for `sfbuild replay`.
addpath(fullfile(pwd, 'out'));
initmpc;
sfbuild_selftest;
if sfbuild.internal.has_simulink()
    result = sim(sfbuild.make_demo(sfbuild_build), 'ReturnWorkspaceOutputs', 'on');
end
sfbuild.save_log('run.mat', result);
