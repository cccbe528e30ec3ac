function result = tuning(build, values)
%TUNING The ports Q, R, Ucon, conpenalty and contolerance: those in the struct VALUES, checked, or the defaults.
%   The block itself would go on with other values in place of invalid ones, and only set a flag.
build = sfbuild.read_build(build);
for port = build.demo.tuning'
    value = port.default;
    if nargin > 1 && isfield(values, port.name)
        value = values.(port.name);
    end
    if ~(isnumeric(value) && isreal(value) && isvector(value) && numel(value) == numel(port.default))
        error('sfbuild:size', '%s must be %d real number(s) for this model, such as %s.', ...
            port.name, numel(port.default), mat2str(port.default'));
    end
    wrong = find(~(value(:) >= port.low & value(:) <= port.high), 1);
    if ~isempty(wrong)
        error('sfbuild:value', '%s(%d) must be from %g to %g.', port.name, wrong, port.low(wrong), port.high(wrong));
    end
    result.(port.name) = double(reshape(value, 1, []));
end
end
