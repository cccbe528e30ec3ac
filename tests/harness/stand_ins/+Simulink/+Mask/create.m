function mask = create(block)
diagram = loaded(block);
mask = Mask();
mask.block = block;
diagram.masks = [diagram.masks, {mask}];
end
