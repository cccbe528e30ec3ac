classdef Diagram < handle
    properties
        name
        kind
        parameters = struct()
        blocks = {}
        lines = {}
        masks = {}
        variables = struct()
    end

    methods
        function assignin(self, name, value)
            self.variables.(name) = value;
        end
    end
end
