function sfbuild_selftest()
%SFBUILD_SELFTEST Runs this build's stored test vectors on this machine, and raises an error if they differ.
%   They go through the MEX gateway and, where Simulink is present, through the S-function block.
folder = fileparts(mfilename('fullpath'));
addpath(folder);
sfbuild.selftest(folder);
end
