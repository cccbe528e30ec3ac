function answer = has_simulink()
% Octave has no licences to test; there, new_system can only come from stand-ins.
answer = exist('new_system') > 0 && (sfbuild.internal.is_octave() || license('test', 'Simulink')); %#ok<EXIST>
end
