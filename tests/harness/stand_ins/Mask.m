classdef Mask < handle
    properties
        block
        Type
        Display
        Description
        Help
    end
end
