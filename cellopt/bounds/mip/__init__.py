"""What can be proved of a plain model beside its bounds."""
