function new_model(model, stop_time)
%NEW_MODEL An empty, discrete Simulink model. Its step follows from the blocks' sample time.
new_system(model);
set_param(model, 'SolverType', 'Fixed-step', 'Solver', 'FixedStepDiscrete', 'FixedStep', 'auto', 'StopTime', stop_time);
end
